/* The index on disk, format versions 1 to 3.  doc/internals.md explains it. */
#ifndef SNN_INDEX_STORAGE_FORMAT_H
#define SNN_INDEX_STORAGE_FORMAT_H

#include "storage/bufpage.h"
#include "storage/itemptr.h"

#include "core/orders/enumerate.h"
#include "core/recall/curve.h"

#define SNN_MAGIC 0x4E4E4B53
#define SNN_FORMAT_VERSION 3
#define SNN_META_BLOCK 0
#define SNN_MAX_COLUMNS 32

StaticAssertDecl(INDEX_MAX_KEYS <= SNN_MAX_COLUMNS, "the metapage has no room for so many columns");

/* Kept in pd_prune_xid, which indexes do not use, so that it shares the header's cache line. */
typedef enum SnnPageKind
{
	SNN_PAGE_META = 0x534B0001,
	SNN_PAGE_ITEMS,
	SNN_PAGE_LEAF, /* of the tree */
	SNN_PAGE_BALL,
	SNN_PAGE_UNRANKED_ROWS /* an item page for NULL rows or for NaN rows; not in version 1 */
} SnnPageKind;

/* An item's block, shifted left by the index's slot bits, plus its offset less one.  0 is none. */
typedef uint32 SnnLocator;

/* What one side of a split leads to. */
typedef struct SnnLink
{
	uint32 target; /* a node's locator, or a leaf's block */
	uint32 is_node;
} SnnLink;

/* The one link that leads to a node or leaf; node 0 stands for the metapage's. */
typedef struct SnnOwner
{
	SnnLocator node;
	uint32 side;
} SnnOwner;

/* How rows are put into buckets. */
typedef enum SnnLayout
{
	SNN_LAYOUT_TREE, /* by splits: the papers' indexes, and all of version 1 */
	SNN_LAYOUT_BALLS
} SnnLayout;

typedef struct SnnMeta
{
	uint32 magic;
	uint32 version;
	uint64 build_id; /* tells a backend that its cache is of this build */
	uint64 seed;
	uint8 metric; /* an SnnMetricKind */
	uint8 planes; /* the split option */
	uint8 width;
	uint8 slot_bits; /* 0 until the first value; set with length and shift */
	int32 length;
	SnnLocator shift;
	SnnLocator encoder; /* 0 until the first split */
	SnnLocator pivots;
	uint8 layout;	   /* an SnnLayout */
	uint8 kept_curves; /* a bit for each priority whose curve stays until the user drops it */
	uint8 tidying;	   /* a VACUUM has begun to tidy balls, and not ended */
	uint8 keys;		   /* the number of key columns */
	SnnLink root;	   /* of balls, a block that never changes */
	double max_error;  /* no stored value is farther from its row */

	/* Estimates, of rows that have a distance. */
	double rows;
	double changes;			 /* since the last calibration */
	double calibration_rows; /* an insert that reaches this many calibrates */
} SnnMeta;

#define SNN_CURVES (SNN_PRIORITY_CONJUNCTIVE + 1)

typedef struct SnnBallMeta
{
	uint64 stamp;				/* counts the changes of shape */
	BlockNumber first_free;		/* of a list of unused ball pages; 0 ends it */
	BlockNumber centroid_block; /* a hint: the item page that last took a centroid */
} SnnBallMeta;

/* A list of pages of unranked rows.  The first item of each is a blob with the next one's block, or
 * 0.
 */
typedef struct SnnUnrankedPages
{
	BlockNumber first;
	BlockNumber reusable; /* those from here on may have room since a VACUUM; 0 if none has */
} SnnUnrankedPages;

typedef struct SnnMetaPage
{
	SnnMeta meta;
	SnnCurve curves[SNN_CURVES]; /* by priority */

	/* Not in version 1. */
	SnnBallMeta balls;
	SnnUnrankedPages unranked[2];		/* of NaN rows, and of NULL rows */
	uint32 spared_bits;					/* 8 less the bits option */
	uint32 signatures[SNN_MAX_COLUMNS]; /* by column: see columns/signature.h */
	uint32 sweeps; /* how often VACUUM has begun to remove the entries of freed rows */
	float reach;   /* under inner product, the length of the longest rows; 0 leaves the encoder's */
	double settled_changes; /* meta.changes at VACUUM's last round of all balls */
	uint32 values_in_table; /* the option bits was 0 */
	uint32 by_leaves;		/* a tree's curve for score_1 counts the rows of whole leaves */
	uint32 spills;			/* balls keep room for guests */
} SnnMetaPage;

typedef enum SnnItemKind
{
	SNN_ITEM_ROW = 1, /* its body is a stored value, packed if its size says so; or empty */
	SNN_ITEM_NAN_ROW, /* has no distance to anything; its body is the codes of its keys */
	SNN_ITEM_NULL_ROW,
	SNN_ITEM_NODE, /* an SnnNodeHeader, then a body of two centroids */
	SNN_ITEM_BLOB,
	SNN_ITEM_FRAGMENT, /* an SnnChain to the rest of a long body, then a piece of it */
	SNN_ITEM_CENTROID  /* an SnnCentroidHeader, then a stored value */
} SnnItemKind;

typedef struct SnnItemHeader
{
	ItemPointerData tid; /* of a row and its fragments; else invalid */
	uint8 kind;
	uint8 chained; /* an SnnChain stands in place of the body */
} SnnItemHeader;

typedef struct SnnChain
{
	SnnLocator next;
	uint32 size;	 /* of the whole body */
	uint32 checksum; /* of the whole body */
	uint32 unused;
} SnnChain;

/* Only the links ever change, each at most once, from a leaf to a node. */
typedef struct SnnNodeHeader
{
	SnnLink links[2];
	SnnOwner owner;
	uint32 kind; /* an SnnSplitKind */
	uint32 key;
	double threshold;
	double slope;
	uint32 centroid_sizes[2]; /* the second centroid starts at a multiple of 8 */
} SnnNodeHeader;

typedef struct SnnCentroidHeader
{
	BlockNumber ball;
	uint32 unused;
} SnnCentroidHeader;

/* At SNN_LEAF_DATA follow the wide blocks, the locators and, at a width above 0, the sketches. */
typedef struct SnnLeafHeader
{
	SnnOwner owner;
	uint32 count;
	uint32 generation; /* changes whenever an entry is moved or removed */
} SnnLeafHeader;

#define SNN_LEAF_DATA 64

#define SNN_MAX_LEVELS 16
#define SNN_MOST_INNER_ENTRIES 128
#define SNN_FREE_LEVEL 0xFFFF

/*
 * At SNN_LEAF_DATA follow the locators and the wide blocks, then a block number and a 16-bit number
 * for each entry: at level 0 a row's heap TID, and above it a ball's page and its radius.
 * Above level 0 a page has fewer entries, and their 16-bit spreads follow the last locator.
 * Last come 64 bits an entry for each key column: a row's codes, or a ball's range of groups.
 */
typedef struct SnnBallHeader
{
	uint64 stamp; /* the metapage's, when entries last moved out or in, or a centroid changed */
	uint32 generation; /* changes with anything on the page but a new mark or guest */
	uint16 count;
	uint16 level;
	uint32 changes;		   /* entries that have come or gone since the centroid was chosen */
	SnnLocator centroid;   /* 0 if it is free, or a root that has never been split */
	BlockNumber next_free; /* at SNN_FREE_LEVEL */
	uint32 losses;		   /* those of the changes that were removals */

	/* From version 3 on. */
	uint16 dead;	   /* entries that have SNN_DEAD_BIT */
	uint16 guests;	   /* entries after the counted ones, for rows that belong to other balls */
	SnnLocator origin; /* a blob with that of its wide sketches; 0 for the encoder's */
} SnnBallHeader;

/* Set in the offset of a heap TID whose row was dead to every transaction on the primary. */
#define SNN_DEAD_BIT 0x8000

StaticAssertDecl(MAXALIGN(SizeOfPageHeaderData) + sizeof(SnnBallHeader) <= SNN_LEAF_DATA,
				 "a ball's header is too long");

static inline SnnPageKind
snn_page_kind(const char *page)
{
	return (SnnPageKind) ((const PageHeaderData *) page)->pd_prune_xid;
}

static inline bool
snn_owner_equal(SnnOwner a, SnnOwner b)
{
	return a.node == b.node && a.side == b.side;
}

static inline bool
snn_item_is_unranked(SnnItemKind kind)
{
	return kind == SNN_ITEM_NAN_ROW || kind == SNN_ITEM_NULL_ROW;
}

static inline bool
snn_item_is_row(SnnItemKind kind)
{
	return kind >= SNN_ITEM_ROW && kind <= SNN_ITEM_NULL_ROW;
}

#endif
