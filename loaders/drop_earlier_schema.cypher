// Earlier versions kept these two for loading.
DROP CONSTRAINT kgbuild_load IF EXISTS;
DROP CONSTRAINT kgbuild_staged_code IF EXISTS
