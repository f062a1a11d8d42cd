"""A trait's regression rank scores, given its covariates.

`fit` breaks `ties`, and integrates each of the `scores` along the quantile `process`, which the
kernels of `simplex` walk on an orthonormal `basis` of the covariates. A trait with an atom is
ranked within `strata` instead, and one measured in relatives is fitted by `related`.
"""
