"""What every chapter stands on: the state, how events fold into it, and how a rule is registered."""
