/* Columns of strings under pg_trgm's distance.  That extension itself says what the trigrams are.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "utils/array.h"

#include "core/kernels/sparse.h"
#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/columns/column.h"

#define TRIGRAM_BYTES 3
#define HEX_PREFIX "0x"
#define HEX_DIGITS 6

#define ST_SORT sort_trigrams
#define ST_ELEMENT_TYPE uint32
#define ST_COMPARE(a, b) ((int) *(a) - (int) *(b))
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static PGFunction show_trgm;

/* A trigram is shown as its three bytes or, if they cannot be printed, in hexadecimal. */
static uint32
trigram_number(const text *shown)
{
	const uint8 *bytes = (const uint8 *) VARDATA_ANY(shown);
	char digits[HEX_DIGITS + 1] = {0};

	if (VARSIZE_ANY_EXHDR(shown) == TRIGRAM_BYTES)
		return bytes[0] << 16 | bytes[1] << 8 | bytes[2];
	if (VARSIZE_ANY_EXHDR(shown) != strlen(HEX_PREFIX) + HEX_DIGITS)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("unsupported format of a pg_trgm trigram")));
	return (uint32) strtoul(memcpy(digits, bytes + strlen(HEX_PREFIX), HEX_DIGITS), NULL, 16);
}

static SnnValue
decode_trigrams(const SnnColumn *column, Datum datum)
{
	Datum *shown;
	int count;

	deconstruct_array(
		DatumGetArrayTypeP(DirectFunctionCall1Coll(show_trgm, DEFAULT_COLLATION_OID, datum)),
		TEXTOID, -1, false, TYPALIGN_INT, &shown, NULL, &count);

	uint32 *trigrams = palloc(sizeof(uint32) * count);

	for (int i = 0; i < count; i++)
		trigrams[i] = trigram_number((const text *) DatumGetPointer(shown[i]));
	sort_trigrams(trigrams, count);
	return snn_sparse_pack(SNN_METRIC_SET, 0, trigrams, NULL, count,
						   palloc(snn_sparse_size(SNN_METRIC_SET, count)));
}

PG_FUNCTION_INFO_V1(sketchnn_trigram_column);

Datum
sketchnn_trigram_column(PG_FUNCTION_ARGS)
{
	SnnColumn *column = palloc0(sizeof(SnnColumn));

	if (!show_trgm)
		show_trgm = (PGFunction) load_external_function("$libdir/pg_trgm", "show_trgm", true, NULL);
	column->metric = snn_sparse_metric(SNN_METRIC_SET, snn_simd);
	column->decode = decode_trigrams;
	column->variant = (unsigned char) snn_trigram_provider();
	column->lacks_pivots = true;
	PG_RETURN_POINTER(column);
}
