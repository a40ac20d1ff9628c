-- Lets a query vector be any array of numbers.  These operators cast their operands to real[].
--
-- The pairs of types are chosen to leave the parser one best match.  Narrower types than real[]
-- need no operator on the left, where they are cast implicitly, and one there would make
-- ARRAY[1] <-> ARRAY[2] ambiguous.  So would (float8[], real[]) for ARRAY[1] <-> a real[] column;
-- hence anyarray.
DO $$
DECLARE
	distance record;
	pair record;
	operands text;
BEGIN
	FOR distance IN
		SELECT * FROM (VALUES
			('<->', 'sketchnn_l2_distance', 'real_l2_ops'),
			('<+>', 'sketchnn_l1_distance', 'real_l1_ops'),
			('<=>', 'sketchnn_cosine_distance', 'real_cosine_ops'),
			('<#>', 'sketchnn_negative_inner_product', 'real_ip_ops')
		) AS distances (operator, symbol, family)
	LOOP
		FOR pair IN
			SELECT * FROM (VALUES
				('real[]', 'int2[]', true), ('real[]', 'int4[]', true), ('real[]', 'int8[]', true),
				('real[]', 'numeric[]', true), ('anyarray', 'float8[]', true),
				('float8[]', 'anyarray', false)
			) AS pairs (left_type, right_type, indexed)
		LOOP
			operands := pg_catalog.format('(%s, %s)', pair.left_type, pair.right_type);
			EXECUTE pg_catalog.format($sql$
				CREATE FUNCTION %2$s_cast %3$s RETURNS float8
					AS 'MODULE_PATHNAME', %2$L LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
				COMMENT ON FUNCTION %2$s_cast %3$s IS '%2$s after a cast to real[]';
				CREATE OPERATOR %1$s (LEFTARG = %4$s, RIGHTARG = %5$s, FUNCTION = %2$s_cast %6$s);
				COMMENT ON OPERATOR %1$s %3$s IS '%1$s after a cast to real[]';
				$sql$, distance.operator, distance.symbol, operands, pair.left_type, pair.right_type,
				CASE WHEN NOT pair.indexed
					THEN pg_catalog.format(', COMMUTATOR = %s ', distance.operator) END);
			IF pair.indexed THEN
				EXECUTE pg_catalog.format('ALTER OPERATOR FAMILY %s USING sketchnn '
					'ADD OPERATOR 1 %s %s FOR ORDER BY pg_catalog.float_ops',
					distance.family, distance.operator, operands);
			END IF;
		END LOOP;
	END LOOP;
END
$$;

