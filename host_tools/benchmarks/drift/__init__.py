"""The experiments of Bifet and Gavalda (2006)."""
