"""The parts of Yakout et al., "Guided Data Repair" (VLDB 2011), that its own strategies are built from."""
