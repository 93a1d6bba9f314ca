"""The default sampler beside its peers, on the reference posteriors."""
