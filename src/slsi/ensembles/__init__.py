"""Many runs of one case: perturbed members and parameter sweeps, on any executor."""
