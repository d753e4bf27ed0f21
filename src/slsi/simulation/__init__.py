"""The run loop, and the configurations, output and checkpoints that go with it."""
