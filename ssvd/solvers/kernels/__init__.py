"""Compiled inner loops: SIMD lanes, screens, and the secular equation."""
