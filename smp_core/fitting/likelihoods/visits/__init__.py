"""The likelihood of panel data: `markov` where a chain equals the model, else `renewal`.

Both give each subject's log-likelihood and its exact gradient. See docs/methods.md.
"""
