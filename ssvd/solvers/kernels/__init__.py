"""Compiled inner loops: SIMD lanes, screens, the secular equation and LAPACK."""
