"""Drugs: names as they are typed, and the open tables that lead to RxNorm ingredients and ATC classes."""
