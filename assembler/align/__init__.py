"""Seeds and alignment kernels."""
