"""The files of SAS, Stata, SPSS and R."""
