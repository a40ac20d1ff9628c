\echo Use "ALTER EXTENSION sketchnn_vector UPDATE TO '1.1'" to load this file. \quit

-- The operator classes of 1.0 serve unchanged.
