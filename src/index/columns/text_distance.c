/* Edit distance between strings in the server's encoding. */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "mb/pg_wchar.h"
#include "utils/formatting.h"

#include "core/kernels/levenshtein.h"
#include "index/base/server_host.h"
#include "index/base/settings.h"
#include "index/columns/text_distance.h"

/* Safe in any thread: the encoding is fixed, and in a server encoding mblen reads one byte. */
SnnCharLength
snn_server_char_length(void)
{
	const pg_wchar_tbl *encoding = &pg_wchar_table[GetDatabaseEncoding()];

	return encoding->maxmblen > 1 ? encoding->mblen : NULL;
}

bool
snn_text_thread_safe(SnnValue value)
{
	return value.size <= SNN_LEVENSHTEIN_STACK_BYTES;
}

double
snn_text_distance(SnnValue a, SnnValue b)
{
	SnnHost host = snn_server_host(1);

	return snn_levenshtein(&host, snn_server_char_length(), a, b);
}

void
snn_text_distances(SnnValue a, const SnnValue *others, int count, double *out)
{
	SnnHost host = snn_server_host(1);

	snn_levenshtein_many(&host, snn_simd, snn_server_char_length(), a, others, count, out);
}

SnnValue
snn_text_lower(SnnValue string)
{
	const char *lower = str_tolower(string.data, string.size, DEFAULT_COLLATION_OID);

	return (SnnValue){lower, (uint32) strlen(lower)};
}
