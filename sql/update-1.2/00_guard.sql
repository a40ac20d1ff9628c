\echo Use "ALTER EXTENSION sketchnn UPDATE TO '1.2'" to load this file. \quit

