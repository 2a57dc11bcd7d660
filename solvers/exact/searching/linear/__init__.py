"""Linear models, those that are linear but for their cases, and concave costs: all by HiGHS."""
