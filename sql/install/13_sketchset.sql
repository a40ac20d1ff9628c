-- The type sketchset

CREATE TYPE sketchset;

CREATE FUNCTION sketch_set_in(cstring) RETURNS sketchset
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_in(cstring) IS 'text input';

CREATE FUNCTION sketch_set_out(sketchset) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_out(sketchset) IS 'text output';

CREATE FUNCTION sketch_set_recv(internal) RETURNS sketchset
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_recv(internal) IS 'binary input';

CREATE FUNCTION sketch_set_send(sketchset) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_send(sketchset) IS 'binary output';

-- It is compressed already.
CREATE TYPE sketchset (
	INPUT = sketch_set_in, OUTPUT = sketch_set_out, RECEIVE = sketch_set_recv,
	SEND = sketch_set_send, ALIGNMENT = int4, STORAGE = external
);
COMMENT ON TYPE sketchset IS 'a compressed set of sketches of one length, up to 64 bits';

CREATE FUNCTION sketch_set_agg_step(internal, sketch) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_agg_step(internal, sketch) IS 'aggregate step';

CREATE FUNCTION sketch_set_agg_step(internal, sketch, text) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_agg_step(internal, sketch, text) IS 'aggregate step';

CREATE FUNCTION sketch_set_agg_final(internal) RETURNS sketchset
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_agg_final(internal) IS 'aggregate result';

CREATE AGGREGATE sketch_set_agg(sketch sketch) (
	SFUNC = sketch_set_agg_step, STYPE = internal, FINALFUNC = sketch_set_agg_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE sketch_set_agg(sketch) IS 'a set, in the smallest coding';

CREATE AGGREGATE sketch_set_agg(sketch sketch, coding text) (
	SFUNC = sketch_set_agg_step, STYPE = internal, FINALFUNC = sketch_set_agg_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE sketch_set_agg(sketch, text) IS 'a set, coded by gamma, delta or wah';

CREATE FUNCTION sketch_set_count(members sketchset) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_count(sketchset) IS 'number of members';

CREATE FUNCTION sketch_set_width(members sketchset) RETURNS integer
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_width(sketchset) IS 'length of each member';

CREATE FUNCTION sketch_set_coding(members sketchset) RETURNS text
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_coding(sketchset) IS 'gamma, delta or wah';

CREATE FUNCTION sketch_set_bits(members sketchset) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_bits(sketchset) IS 'size of the code in bits';

CREATE FUNCTION sketch_set_contains(members sketchset, query sketch) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION sketch_set_contains(sketchset, sketch) IS 'implementation of @>';
CREATE OPERATOR @> (
	LEFTARG = sketchset, RIGHTARG = sketch, FUNCTION = sketch_set_contains, COMMUTATOR = <@
);
COMMENT ON OPERATOR @> (sketchset, sketch) IS 'has as a member';

CREATE FUNCTION sketch_set_member(query sketch, members sketchset) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION sketch_set_member(sketch, sketchset) IS 'implementation of <@';
CREATE OPERATOR <@ (
	LEFTARG = sketch, RIGHTARG = sketchset, FUNCTION = sketch_set_member, COMMUTATOR = @>
);
COMMENT ON OPERATOR <@ (sketch, sketchset) IS 'is a member of';

CREATE FUNCTION sketch_set_eq(sketchset, sketchset) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION sketch_set_eq(sketchset, sketchset) IS 'implementation of =';
CREATE OPERATOR = (
	LEFTARG = sketchset, RIGHTARG = sketchset, FUNCTION = sketch_set_eq, COMMUTATOR = =, NEGATOR = <>
);
COMMENT ON OPERATOR = (sketchset, sketchset) IS 'same members, in any coding';

CREATE FUNCTION sketch_set_ne(sketchset, sketchset) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION sketch_set_ne(sketchset, sketchset) IS 'implementation of <>';
CREATE OPERATOR <> (
	LEFTARG = sketchset, RIGHTARG = sketchset, FUNCTION = sketch_set_ne, COMMUTATOR = <>, NEGATOR = =
);
COMMENT ON OPERATOR <> (sketchset, sketchset) IS 'different members';

CREATE FUNCTION sketch_set_unnest(members sketchset) RETURNS SETOF sketch
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketch_set_unnest(sketchset) IS 'the members in ascending order';

CREATE FUNCTION sketch_set_nearest(members sketchset, query sketch, n bigint)
	RETURNS TABLE (sketch sketch, distance float8)
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 10;
COMMENT ON FUNCTION sketch_set_nearest(sketchset, sketch, bigint)
	IS 'the n members nearest to a sketch';

