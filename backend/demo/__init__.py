"""A private Label Studio and a generated table, for `gdr demo`, the tests and the benchmarks."""
