"""From a drawing's line work to its closed regions, and to the one that is the section."""
