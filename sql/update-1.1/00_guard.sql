\echo Use "ALTER EXTENSION sketchnn UPDATE TO '1.1'" to load this file. \quit

