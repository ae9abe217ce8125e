"""The experiments of Ghosh, Lucas and Sarkar (2017), figures 5 to 10, and missed events."""
