/* --metrics: serves the results so far to Prometheus. */
#include "metrics.h"

#include <dlfcn.h>
#include <errno.h>
#include <microhttpd.h>
#include <netdb.h>
#include <string.h>
#include <unistd.h>

#include "signals.h"

/* Loaded on demand: it links a TLS library, which would slow the start of every command. */
#define LIBRARY "libmicrohttpd.so.12"
#define MHD(name) ((__typeof__(&MHD_##name))dlsym(server.library, "MHD_" #name))

#define CONNECTION_LIMIT 64U
#define IDLE_SECONDS 120U
#define PAGE_LIFE 100000 /* in microseconds; it bounds what requests can cost the fold */

static struct {
    void *library;
    int socket;
    struct MHD_Daemon *daemon;
    char *page;
    int64_t made;
} server;

static int listen_at(const struct addrinfo *address)
{
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (fd < 0 ||
        (bind(fd, address->ai_addr, address->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0))
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

bool metrics_listen(const char *address)
{
    const char *colon = strrchr(address, ':'), *port = colon ? colon + 1 : address;
    g_autofree char *host = colon && colon > address ? g_strndup(address, (size_t)(colon - address))
                                                     : g_strdup("127.0.0.1");
    g_autofree char *bare =
        *host == '[' ? g_strndup(host + 1, strcspn(host + 1, "]")) : g_strdup(host);
    if (!g_ascii_string_to_unsigned(port, 10, 0, UINT16_MAX, NULL, NULL))
        return !complain("--metrics takes a port such as 9464, or 0.0.0.0:9464; not \"%s\"",
                         address);
    struct addrinfo *found = NULL;
    int cause = getaddrinfo(bare, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (cause)
        return !complain("cannot serve metrics on %s: %s", address, gai_strerror(cause));
    server.socket = listen_at(found);
    cause = errno;
    freeaddrinfo(found);
    if (server.socket < 0)
        return !complain("cannot serve metrics on %s: %s", address, g_strerror(cause));
    if (!(server.library = dlopen(LIBRARY, RTLD_NOW)))
        return !complain("--metrics needs %s; install libmicrohttpd12", LIBRARY);
    if (g_ascii_strtoull(port, NULL, 10) == 0) {
        struct sockaddr_storage bound;
        socklen_t length = sizeof bound;
        char chosen[NI_MAXSERV] = "";
        getsockname(server.socket, (struct sockaddr *)&bound, &length);
        getnameinfo((struct sockaddr *)&bound, length, NULL, 0, chosen, sizeof chosen,
                    NI_NUMERICSERV);
        complain("serving http://%s:%s/metrics", host, chosen);
    }
    return true;
}

static enum MHD_Result reply(struct MHD_Connection *connection, unsigned status, const char *text)
{
    struct MHD_Response *response =
        MHD(create_response_from_buffer)(strlen(text), (void *)text, MHD_RESPMEM_MUST_COPY);
    MHD(add_response_header)(response, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
    enum MHD_Result queued = MHD(queue_response)(connection, status, response);
    MHD(destroy_response)(response);
    return queued;
}

static enum MHD_Result serve(void *execution, struct MHD_Connection *connection, const char *path,
                             const char *method, const char *version, const char *upload,
                             size_t *upload_bytes, void **state)
{
    (void)version, (void)upload, (void)upload_bytes, (void)state;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return reply(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "foldt answers only GET\n");
    if (strcmp(path, "/metrics") != 0)
        return reply(connection, MHD_HTTP_NOT_FOUND, "foldt's results are at /metrics\n");
    foldt_error *error = NULL;
    if (!server.page || g_get_monotonic_time() - server.made > PAGE_LIFE) {
        g_free(server.page);
        server.page = foldt_preview(execution, "prometheus", 0, &error);
        server.made = g_get_monotonic_time();
    }
    enum MHD_Result queued =
        server.page ? reply(connection, MHD_HTTP_OK, server.page)
                    : reply(connection, MHD_HTTP_SERVICE_UNAVAILABLE, foldt_error_message(error));
    foldt_error_free(error);
    return queued;
}

/* Runs with all signals blocked, so that the daemon's thread inherits that mask. */
static void *start_daemon(void *execution)
{
    return MHD(start_daemon)(MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, serve,
                             execution, MHD_OPTION_LISTEN_SOCKET, server.socket,
                             MHD_OPTION_CONNECTION_LIMIT, CONNECTION_LIMIT,
                             MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_END);
}

void metrics_start(foldt_execution *execution)
{
    if (server.library && !(server.daemon = g_thread_join(
                                signals_start_thread("foldt-metrics", start_daemon, execution))))
        complain("libmicrohttpd cannot start, so no metrics are served");
}

void metrics_stop(void)
{
    if (server.daemon)
        MHD(stop_daemon)(g_steal_pointer(&server.daemon));
    g_clear_pointer(&server.page, g_free);
}
