-- The type sketch

CREATE TYPE sketch;

CREATE FUNCTION sketch_in(cstring, oid, integer) RETURNS sketch
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_in(cstring, oid, integer) IS 'text input';

CREATE FUNCTION sketch_out(sketch) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_out(sketch) IS 'text output';

CREATE FUNCTION sketch_recv(internal, oid, integer) RETURNS sketch
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_recv(internal, oid, integer) IS 'binary input';

CREATE FUNCTION sketch_send(sketch) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_send(sketch) IS 'binary output';

CREATE FUNCTION sketch_typmod_in(cstring[]) RETURNS integer
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_typmod_in(cstring[]) IS 'input of the n of sketch(n)';

CREATE TYPE sketch (
	INPUT = sketch_in, OUTPUT = sketch_out, RECEIVE = sketch_recv, SEND = sketch_send,
	TYPMOD_IN = sketch_typmod_in, ALIGNMENT = int4, STORAGE = main
);
COMMENT ON TYPE sketch IS '1 to 4096 bits, written with bit 0 rightmost';

CREATE FUNCTION sketch_length(sketch) RETURNS integer
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_length(sketch) IS 'number of bits';

CREATE FUNCTION sketch_apply_typmod(sketch, integer) RETURNS sketch
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_apply_typmod(sketch, integer) IS 'cast to sketch(n)';
CREATE CAST (sketch AS sketch) WITH FUNCTION sketch_apply_typmod AS IMPLICIT;
COMMENT ON CAST (sketch AS sketch) IS 'checks the length';

-- An implicit cast would make the operators of bit strings ambiguous.
CREATE FUNCTION sketch_from_varbit(varbit) RETURNS sketch
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_from_varbit(varbit) IS 'cast from a bit string';
CREATE CAST (varbit AS sketch) WITH FUNCTION sketch_from_varbit AS ASSIGNMENT;
COMMENT ON CAST (varbit AS sketch) IS 'keeps the written form';
CREATE CAST (bit AS sketch) WITH FUNCTION sketch_from_varbit AS ASSIGNMENT;
COMMENT ON CAST (bit AS sketch) IS 'keeps the written form';

CREATE FUNCTION sketch_to_varbit(sketch) RETURNS varbit
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_to_varbit(sketch) IS 'cast to a bit string';
CREATE CAST (sketch AS varbit) WITH FUNCTION sketch_to_varbit AS ASSIGNMENT;
COMMENT ON CAST (sketch AS varbit) IS 'keeps the written form';
CREATE CAST (sketch AS bit) WITH FUNCTION sketch_to_varbit AS ASSIGNMENT;
COMMENT ON CAST (sketch AS bit) IS 'keeps the written form';

CREATE FUNCTION sketch_from_bytea(bytea) RETURNS sketch
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_from_bytea(bytea) IS 'cast from bytea';
CREATE CAST (bytea AS sketch) WITH FUNCTION sketch_from_bytea;
COMMENT ON CAST (bytea AS sketch) IS '8 bits a byte, the first byte leftmost';

CREATE FUNCTION sketch_to_bigint(sketch) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_to_bigint(sketch) IS 'cast to bigint';
CREATE CAST (sketch AS bigint) WITH FUNCTION sketch_to_bigint;
COMMENT ON CAST (sketch AS bigint) IS 'up to 64 bits, as a binary number';

CREATE FUNCTION sketch_from_bigint(bigint, integer) RETURNS sketch
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_from_bigint(bigint, integer) IS 'cast from bigint';
CREATE CAST (bigint AS sketch) WITH FUNCTION sketch_from_bigint;
COMMENT ON CAST (bigint AS sketch) IS 'the number in binary, in 64 bits by default';

CREATE FUNCTION sketch_from_integer(integer, integer) RETURNS sketch
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_from_integer(integer, integer) IS 'cast from integer';
CREATE CAST (integer AS sketch) WITH FUNCTION sketch_from_integer;
COMMENT ON CAST (integer AS sketch) IS 'the number in binary, in 32 bits by default';

