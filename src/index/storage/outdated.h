/* Compares the signatures of an index's columns with those on its metapage: see signature.h. */
#ifndef SNN_INDEX_STORAGE_OUTDATED_H
#define SNN_INDEX_STORAGE_OUTDATED_H

#include "index/storage/index.h"

/* Columns count from 0. */
extern bool snn_column_is_outdated(const SnnIndex *index, int column);

/* Writes the signatures that a metapage must have for rows that are added now. */
extern void snn_sign_columns(const SnnIndex *index, uint32 *signatures);

/* To be called before a row is added. */
extern void snn_record_signatures(SnnIndex *index);

extern void snn_report_outdated(const SnnIndex *index, int column, int level);

#endif
