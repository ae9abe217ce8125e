"""The alarms: on simulated series beside the thesis's old rules, and on real recordings."""
