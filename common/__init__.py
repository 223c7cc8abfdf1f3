"""What every layer needs: errors, text decoding, kernels and threads."""
