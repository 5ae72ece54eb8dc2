"""The page on a very large cluster, beside the last release's on one a tenth the size."""
