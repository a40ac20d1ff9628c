/* An outdated key costs only speed, since the executor checks each condition on it anyway. */
#include "postgres.h"

#include "index/columns/signature.h"
#include "index/storage/cache.h"
#include "index/storage/meta.h"
#include "index/storage/outdated.h"

static uint32
current_signature(const SnnIndex *index, int column)
{
	const SnnKeys *keys = &index->keys;

	return column == keys->leading ? snn_signature_of_number(index->column->variant)
								   : keys->each[column - (column > keys->leading)].signature;
}

bool
snn_column_is_outdated(const SnnIndex *index, int column)
{
	SnnCache *cache = index->cache;
	uint32 bit = 1U << column;

	if (index->signatures[column] != SNN_SIGNATURE_UNKNOWN)
		return index->signatures[column] != current_signature(index, column);
	if (column == index->keys.leading || index->building)
		return false;
	if (!(cache->keys_as_built & bit) && snn_key_type_is_as_built(index->relation, column))
		cache->keys_as_built |= bit;
	return !(cache->keys_as_built & bit);
}

void
snn_sign_columns(const SnnIndex *index, uint32 *signatures)
{
	for (int column = 0; column <= index->keys.count; column++)
		signatures[column] = snn_column_is_outdated(index, column)
								 ? SNN_SIGNATURE_MIXED
								 : current_signature(index, column);
}

void
snn_record_signatures(SnnIndex *index)
{
	uint32 signatures[SNN_MAX_COLUMNS] = {0};
	size_t size = sizeof(uint32) * (index->keys.count + 1);

	if (index->meta.version == 1)
		return;
	snn_sign_columns(index, signatures);
	if (memcmp(signatures, index->signatures, size) == 0)
		return;

	SnnMetaUpdate update = snn_meta_begin_update(index);

	/* Another backend may have been first, with an earlier or a later idea of a type. */
	for (int column = 0; column <= index->keys.count; column++)
	{
		uint32 *recorded = &update.page->signatures[column];

		*recorded = *recorded == SNN_SIGNATURE_UNKNOWN || *recorded == signatures[column]
						? signatures[column]
						: SNN_SIGNATURE_MIXED;
	}
	snn_meta_end_update(update);
}

void
snn_report_outdated(const SnnIndex *index, int column, int level)
{
	ereport(
		level,
		(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		 errmsg("index \"%s\" cannot use its column \"%s\"",
				RelationGetRelationName(index->relation),
				NameStr(TupleDescAttr(RelationGetDescr(index->relation), column)->attname)),
		 column == index->keys.leading
			 ? errdetail("The index was built by a server that took other trigrams from a string.")
			 : errdetail("The column's type may have changed since the index was built."),
		 errhint("Please REINDEX it.")));
}
