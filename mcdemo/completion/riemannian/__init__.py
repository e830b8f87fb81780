"""The manifolds that `rmc` and `rtrmc` move on, and their optimisers."""
