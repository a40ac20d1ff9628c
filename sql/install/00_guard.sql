\echo Use "CREATE EXTENSION sketchnn" to load this file. \quit

