"""Energies as sums of terms, and the adaptive norm that their structure gives."""
