"""Start with `streamlit run app.py`, or with `mcdemo` from any folder."""

from mcdemo.ui.shell import main

main()
