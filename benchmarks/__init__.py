"""Benchmarks. Run one as ``python -m benchmarks.NAME`` from the checkout, on an idle machine."""
