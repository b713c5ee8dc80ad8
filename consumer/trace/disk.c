/* Writes bytes in order without waiting for them. */
#include "trace/disk.h"

#include "base/target.h"

#define WRITE_BYTES (128 << 10)

/* A plain write finishes whatever the ring left unwritten, or reveals the error. */
static void complete(struct disk *disk, struct disk_write *write, size_t done)
{
    const GString *bytes = write->bytes;
    done += write_fully(disk->fd, bytes->str + done, bytes->len - done,
                        disk->is_stream ? -1 : (off_t)(write->offset + done));
    if (done < bytes->len && write->offset + done < disk->failed_at) {
        disk->cause = errno;
        disk->failed_at = write->offset + done;
    }
    g_string_truncate(write->bytes, 0);
    write->in_flight = false;
}

/* The kernel may still read the buffers in flight, so they are leaked on purpose. */
static void abandon_ring(struct disk *disk)
{
    io_uring_queue_exit(&disk->ring);
    disk->has_ring = false;
    for (struct disk_write *write = disk->writes; write < disk->writes + DISK_WRITES; write++) {
        if (!write->in_flight)
            continue;
        write->bytes = g_string_new_len(write->bytes->str, (gssize)write->bytes->len);
        complete(disk, write, 0);
    }
}

/* Takes one completion, if there is one or it is to `wait`. */
static bool reap(struct disk *disk, bool wait)
{
    struct io_uring_cqe *completion = NULL;
    int status = wait ? io_uring_wait_cqe(&disk->ring, &completion)
                      : io_uring_peek_cqe(&disk->ring, &completion);
    if (status == 0) {
        complete(disk, io_uring_cqe_get_data(completion), (size_t)MAX(completion->res, 0));
        io_uring_cqe_seen(&disk->ring, completion);
    } else if (status != -EAGAIN && status != -EINTR) {
        abandon_ring(disk);
    }
    return status == 0;
}

static void submit(struct disk *disk, struct disk_write *write)
{
    if (!disk->has_ring) {
        complete(disk, write, 0);
        return;
    }
    struct io_uring_sqe *entry = io_uring_get_sqe(&disk->ring);
    io_uring_prep_write(entry, disk->fd, write->bytes->str,
                        (unsigned)MIN(write->bytes->len, INT32_MAX), write->offset);
    io_uring_sqe_set_data(entry, write);
    write->in_flight = true;
    if (io_uring_submit(&disk->ring) != 1)
        abandon_ring(disk);
}

void disk_flush(struct disk *disk)
{
    while (disk->has_ring && reap(disk, false))
        continue;
    if (disk->filling->bytes->len == 0 || disk->cause)
        return;
    submit(disk, disk->filling);
    disk->filling = disk->writes + (disk->filling - disk->writes + 1) % DISK_WRITES;
    while (disk->filling->in_flight)
        reap(disk, true);
    disk->filling->offset = disk->length;
}

void disk_drain(struct disk *disk)
{
    disk_flush(disk);
    for (struct disk_write *write = disk->writes; write < disk->writes + DISK_WRITES; write++) {
        while (write->in_flight)
            reap(disk, true);
    }
}

static void take(struct byte_sink *byte_sink, const void *bytes, size_t count)
{
    struct disk *disk = (struct disk *)byte_sink;
    if (disk->cause)
        return;
    g_string_append_len(disk->filling->bytes, bytes, (gssize)count);
    disk->length += count;
    if (disk->filling->bytes->len >= WRITE_BYTES)
        disk_flush(disk);
}

uint64_t disk_written(const struct disk *disk)
{
    uint64_t written = MIN(disk->failed_at, disk->filling->offset);
    for (const struct disk_write *write = disk->writes; write < disk->writes + DISK_WRITES; write++)
        written = write->in_flight ? MIN(written, write->offset) : written;
    return written;
}

void disk_open(struct disk *disk, int fd, bool is_stream)
{
    *disk = (struct disk){
        .byte_sink.write = take, .fd = fd, .is_stream = is_stream, .failed_at = UINT64_MAX};
    disk->has_ring = !is_stream && io_uring_queue_init(DISK_WRITES, &disk->ring, 0) == 0;
    disk->filling = disk->writes;
    for (size_t i = 0; i < DISK_WRITES; i++)
        disk->writes[i].bytes = g_string_new(NULL);
}

void disk_close(struct disk *disk)
{
    disk_drain(disk);
    if (disk->has_ring)
        io_uring_queue_exit(&disk->ring);
    for (size_t i = 0; i < DISK_WRITES; i++)
        g_string_free(disk->writes[i].bytes, true);
}
