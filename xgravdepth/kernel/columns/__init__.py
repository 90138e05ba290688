"""Operations on whole water columns.

- `dynamic`, `stratified`: dynamic height, and the conversion between pressure and depth that uses it.
- `interpolation`: regridding, by the loops of `sampling`, `cells` and `fixed_levels`.
- `track`, `turns`: gaps in a platform's positions, and the legs down and up of its track.
- `ordering`, `pchip`: the sorting, searching and cubics that the loops share.

A cast is one column of samples. The compiled loops take several casts laid end to end in flat float64 arrays, where
cast `c` is `values[starts[c]:starts[c + 1]]` (see `jit.tiles`). `all_x` is such an array, and `x` one cast of it.
The knots of a cast are its distinct valid coordinates, in order.

The loops are written for speed, which explains some of their idioms:

- Scratch arrays are allocated once, for the longest cast. Only their first `n` elements are in use.
- Conditions are counted (`n += x > 0`) or joined with `&` and `|`, since a loop without branches can vectorise.
- `a + 0 * b` is `a`, but NaN where `b` is NaN.
- An index is cast to `np.uint64` to spare numba its check for negative indices.
"""
