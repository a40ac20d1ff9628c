/*
 * Streams of bytes that share one temporary file.  Unlike the server's logical tapes, a stream can
 * be read at any place and more than once, and still give back its space as it is read.
 */
#ifndef SNN_INDEX_BUILD_TEMP_STREAM_H
#define SNN_INDEX_BUILD_TEMP_STREAM_H

typedef struct SnnTempFile SnnTempFile;
typedef struct SnnTempStream SnnTempStream;

/* The file is made when a stream first needs it.  Each stream holds one chunk in memory. */
extern SnnTempFile *snn_temp_file_create(size_t chunk_size);
extern void snn_temp_file_close(SnnTempFile *file);

/* It lives in the current memory context. */
extern SnnTempStream *snn_temp_stream_create(SnnTempFile *file);
extern void snn_temp_stream_append(SnnTempStream *stream, const void *bytes, size_t size);
extern uint64 snn_temp_stream_size(const SnnTempStream *stream);
extern void snn_temp_stream_read(SnnTempStream *stream, uint64 offset, void *bytes, size_t size);

/* Nothing before this offset will be read again. */
extern void snn_temp_stream_release(SnnTempStream *stream, uint64 offset);

#endif
