"""Post-hoc analyses of one gene and trait, from arrays.

`drivers` finds the influential variants and sums the burden. `burden` splits the samples into
`burden_groups` and compares their quantile `curves`, `adjusted` curves and `risk`; `effects` tests
the burden at each quantile. The models use `spline` and `regression`. Results are in `findings`.
"""
