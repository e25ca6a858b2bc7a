"""Circuits as Qiskit's, and Aer's two simulators."""
