"""Index arithmetic on the observed entries, which are stored row by row (`starts`, `cols`).

Every kernel works on the rows `first` to `last`, so that `cores.split` can share it out. The three products cost
O(|Ω|r), and take their factors from `simd.padded`. Indices are unsigned, which spares Numba its test for negative
ones. No kernel allocates, since that takes longer to compile than all the rest.
"""

from math import sqrt

from numpy import ndarray, uint64

from mcdemo.completion.compiled import stand_ins
from mcdemo.cores import kernel
from mcdemo.simd import WIDTH, add_product, load_row, store_row, total, zeros


@kernel
def sample(first: int, last: int, starts: ndarray, cols: ndarray, left: ndarray, right: ndarray, out: ndarray) -> None:
    """out = (left @ right.T) on Ω."""
    tail = left.shape[1] - WIDTH  # the first and last lanes stay in registers, and are all there is up to rank 16
    for i in range(first, last):
        head, last_lanes = load_row(left, i, 0), load_row(left, i, tail)
        for e in range(uint64(starts[i]), uint64(starts[i + 1])):
            products = add_product(zeros(), head, load_row(right, cols[e], 0))
            if tail:
                products = add_product(products, last_lanes, load_row(right, cols[e], tail))
            for k in range(WIDTH, tail, WIDTH):
                products = add_product(products, load_row(left, i, k), load_row(right, cols[e], k))
            out[e] = total(products)


@kernel
def times(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, right: ndarray, out: ndarray
) -> None:
    """out = S @ right, where S holds `entries` on Ω."""
    for i in range(first, last):
        for k in range(0, right.shape[1], 2 * WIDTH):
            sums = others = zeros()  # two, so that an addition need not wait for the last
            if k + WIDTH < right.shape[1]:
                for e in range(uint64(starts[i]), uint64(starts[i + 1])):
                    sums = add_product(sums, entries[e], load_row(right, cols[e], k))
                    others = add_product(others, entries[e], load_row(right, cols[e], k + WIDTH))
                store_row(out, i, k, sums)
                store_row(out, i, k + WIDTH, others)
            else:
                for e in range(uint64(starts[i]), uint64(starts[i + 1])):
                    sums, others = others, add_product(sums, entries[e], load_row(right, cols[e], k))
                store_row(out, i, k, add_product(sums, 1.0, others))


@kernel
def add_transposed_times(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, left: ndarray, out: ndarray
) -> None:
    """out += these rows' share of S.T @ left."""
    for i in range(first, last):
        for k in range(0, left.shape[1], WIDTH):
            row = load_row(left, i, k)
            for e in range(uint64(starts[i]), uint64(starts[i + 1])):
                store_row(out, cols[e], k, add_product(load_row(out, cols[e], k), entries[e], row))


@stand_ins.replaceable(stand_ins.copy_block)
@kernel
def copy_block(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, block: ndarray, into_block: bool
) -> None:
    """Copy between `entries`, as one row, and a dense block of these rows, which BLAS can multiply."""
    for i in range(first, last):
        line, end = uint64(i - first), starts[i + 1]
        for e in range(starts[i], end, WIDTH):
            j = cols[uint64(e)]
            if e + WIDTH <= end and cols[uint64(e + WIDTH - 1)] == j + WIDTH - 1:  # neighbours, as mostly in a picture
                if into_block:
                    store_row(block, line, j, load_row(entries, 0, e))
                else:
                    store_row(entries, 0, e, load_row(block, line, j))
            else:
                for k in range(uint64(e), uint64(e + WIDTH if e + WIDTH < end else end)):
                    if into_block:
                        block[line, cols[k]] = entries[0, k]
                    else:
                        entries[0, k] = block[line, cols[k]]


# Batched least squares. Eight rows' matrices lie side by side, and so are factored and solved as one:
# entry (a, b ≤ a) of row i's is packed[(i // WIDTH) * r(r + 1)/2 + a(a + 1)/2 + b, i % WIDTH].


@stand_ins.replaceable(stand_ins.add_grams)
@kernel
def add_grams(
    first: int,
    last: int,
    starts: ndarray,
    cols: ndarray,
    weights: ndarray,
    design: ndarray,
    rank: int,
    gram: ndarray,
    packed: ndarray,
) -> None:
    """packed += Zᵢᵀ diag(weights) Zᵢ for each row i. One weight stands for them all; `gram` is scratch."""
    weighted = weights.size > 1
    common = 1.0 if weighted else weights[0]
    for i in range(first, last):
        for a in range(0, rank, 4):
            a0, a1, a2, a3 = uint64(a), uint64(a + 1), uint64(a + 2), uint64(a + 3)
            for k in range(0, a + 1, WIDTH):
                s0 = s1 = s2 = s3 = zeros()
                for e in range(uint64(starts[i]), uint64(starts[i + 1])):
                    j = cols[e]
                    z = add_product(zeros(), weights[e], load_row(design, j, k)) if weighted else load_row(design, j, k)
                    s0, s1 = add_product(s0, design[j, a0], z), add_product(s1, design[j, a1], z)
                    if a + 2 < rank:
                        s2, s3 = add_product(s2, design[j, a2], z), add_product(s3, design[j, a3], z)
                store_row(gram, a, k, s0)
                store_row(gram, a + 1, k, s1)
                store_row(gram, a + 2, k, s2)
                store_row(gram, a + 3, k, s3)
        place, lane = i // WIDTH * (rank * (rank + 1) // 2), uint64(i % WIDTH)
        for a in range(rank):
            for b in range(a + 1):
                packed[uint64(place + b), lane] += common * gram[uint64(a), uint64(b)]
            place += a + 1


@stand_ins.replaceable(stand_ins.cholesky)
@kernel
def cholesky(first: int, last: int, packed: ndarray, least_pivots: ndarray) -> None:
    """Factor these groups of eight in place, with the diagonal inverted, or zero where a pivot is too small."""
    rank = least_pivots.size
    for group in range(first, last):
        row_a = top = group * (rank * (rank + 1) // 2)
        for a in range(rank):
            row_b = top
            for b in range(a + 1):
                known = zeros()
                for k in range(b):
                    known = add_product(known, load_row(packed, row_a + k, 0), load_row(packed, row_b + k, 0))
                rest = add_product(load_row(packed, row_a + b, 0), -1.0, known)
                store_row(
                    packed, row_a + b, 0, add_product(zeros(), rest, load_row(packed, row_b + b, 0)) if b < a else rest
                )
                row_b += b + 1
            for lane in range(WIDTH):
                pivot = packed[row_a + a, lane]
                packed[row_a + a, lane] = 1 / sqrt(pivot) if pivot > least_pivots[a] else 0.0
            row_a += a + 1


@stand_ins.replaceable(stand_ins.substitute)
@kernel
def substitute(first: int, last: int, packed: ndarray, x: ndarray) -> None:
    """Solve LLᵀx = b in place for these groups of eight, with a column of `x` for each row of the matrix."""
    rank = x.shape[0]
    for group in range(first, last):
        row, at = group * (rank * (rank + 1) // 2), group * WIDTH
        for a in range(rank):
            known = zeros()
            for k in range(a):
                known = add_product(known, load_row(packed, row + k, 0), load_row(x, k, at))
            store_row(
                x,
                a,
                at,
                add_product(zeros(), add_product(load_row(x, a, at), -1.0, known), load_row(packed, row + a, 0)),
            )
            row += a + 1
        for a in range(rank - 1, -1, -1):
            row -= a + 1
            store_row(x, a, at, add_product(zeros(), load_row(x, a, at), load_row(packed, row + a, 0)))
            minus = add_product(zeros(), -1.0, load_row(x, a, at))
            for k in range(a):
                store_row(x, k, at, add_product(load_row(x, k, at), minus, load_row(packed, row + k, 0)))
