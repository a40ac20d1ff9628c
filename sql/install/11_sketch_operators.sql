-- Operators of the type sketch

CREATE FUNCTION sketch_hamming_distance(sketch, sketch) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_hamming_distance(sketch, sketch) IS 'number of bits that differ';
CREATE OPERATOR <-> (
	LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_hamming_distance, COMMUTATOR = <->
);
COMMENT ON OPERATOR <-> (sketch, sketch) IS 'Hamming distance';

CREATE FUNCTION sketch_xor(sketch, sketch) RETURNS sketch
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_xor(sketch, sketch) IS 'the bits that differ';
CREATE OPERATOR # (
	LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_xor, COMMUTATOR = #
);
COMMENT ON OPERATOR # (sketch, sketch) IS 'bitwise exclusive or';

CREATE FUNCTION sketch_eq(sketch, sketch) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_eq(sketch, sketch) IS 'implementation of =';
CREATE OPERATOR = (
	LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_eq, COMMUTATOR = =, NEGATOR = <>,
	RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES
);
COMMENT ON OPERATOR = (sketch, sketch) IS 'equal';

CREATE FUNCTION sketch_ne(sketch, sketch) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_ne(sketch, sketch) IS 'implementation of <>';
CREATE OPERATOR <> (
	LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_ne, COMMUTATOR = <>, NEGATOR = =,
	RESTRICT = neqsel, JOIN = neqjoinsel
);
COMMENT ON OPERATOR <> (sketch, sketch) IS 'not equal';

CREATE FUNCTION sketch_lt(sketch, sketch) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_lt(sketch, sketch) IS 'implementation of <';
CREATE OPERATOR < (
	LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_lt, COMMUTATOR = >, NEGATOR = >=,
	RESTRICT = scalarltsel, JOIN = scalarltjoinsel
);
COMMENT ON OPERATOR < (sketch, sketch) IS 'less than';

CREATE FUNCTION sketch_le(sketch, sketch) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_le(sketch, sketch) IS 'implementation of <=';
CREATE OPERATOR <= (
	LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_le, COMMUTATOR = >=, NEGATOR = >,
	RESTRICT = scalarlesel, JOIN = scalarlejoinsel
);
COMMENT ON OPERATOR <= (sketch, sketch) IS 'less than or equal';

CREATE FUNCTION sketch_gt(sketch, sketch) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_gt(sketch, sketch) IS 'implementation of >';
CREATE OPERATOR > (
	LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_gt, COMMUTATOR = <, NEGATOR = <=,
	RESTRICT = scalargtsel, JOIN = scalargtjoinsel
);
COMMENT ON OPERATOR > (sketch, sketch) IS 'greater than';

CREATE FUNCTION sketch_ge(sketch, sketch) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_ge(sketch, sketch) IS 'implementation of >=';
CREATE OPERATOR >= (
	LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_ge, COMMUTATOR = <=, NEGATOR = <,
	RESTRICT = scalargesel, JOIN = scalargejoinsel
);
COMMENT ON OPERATOR >= (sketch, sketch) IS 'greater than or equal';

CREATE FUNCTION sketch_cmp(sketch, sketch) RETURNS integer
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_cmp(sketch, sketch) IS 'B-tree comparison';

CREATE OPERATOR CLASS sketch_ops DEFAULT FOR TYPE sketch USING btree AS
	OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
	FUNCTION 1 sketch_cmp(sketch, sketch), FUNCTION 4 pg_catalog.btequalimage(oid);
COMMENT ON OPERATOR CLASS sketch_ops USING btree IS 'by length, then as unsigned numbers';
COMMENT ON OPERATOR FAMILY sketch_ops USING btree IS 'order of sketches';

CREATE FUNCTION sketch_hash(sketch) RETURNS integer
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_hash(sketch) IS 'hash';

CREATE FUNCTION sketch_hash_extended(sketch, bigint) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_hash_extended(sketch, bigint) IS 'seeded hash';

CREATE OPERATOR CLASS sketch_ops DEFAULT FOR TYPE sketch USING hash AS
	OPERATOR 1 =, FUNCTION 1 sketch_hash(sketch), FUNCTION 2 sketch_hash_extended(sketch, bigint);
COMMENT ON OPERATOR CLASS sketch_ops USING hash IS 'by length and bits';
COMMENT ON OPERATOR FAMILY sketch_ops USING hash IS 'hashing of sketches';

