/* server [PORT]: a small web server on loopback, with a thread for each connection, to attach to.
 * It prints its port. /sort sorts some numbers; /served says how often that has been asked for. */
#include <arpa/inet.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A function that is inlined has no events. */
#define APART __attribute__((noinline))

#define NUMBERS 200

static atomic_ulong served;

APART static void merge(unsigned *numbers, size_t half, size_t count)
{
    unsigned left[NUMBERS];
    memcpy(left, numbers, half * sizeof *left);
    for (size_t from = 0, right = half, to = 0; from < half; to++)
        numbers[to] =
            right < count && numbers[right] < left[from] ? numbers[right++] : left[from++];
}

APART static void sort(unsigned *numbers, size_t count)
{
    if (count < 2)
        return;
    sort(numbers, count / 2);
    sort(numbers + count / 2, count - count / 2);
    merge(numbers, count / 2, count);
}

APART static unsigned long find_median(void)
{
    unsigned numbers[NUMBERS], seed = (unsigned)served++;
    for (size_t i = 0; i < NUMBERS; i++)
        numbers[i] = (unsigned)rand_r(&seed);
    sort(numbers, NUMBERS);
    return numbers[NUMBERS / 2];
}

APART static bool respond(int client, const char *status, unsigned long number)
{
    char text[128];
    int length = snprintf(text, sizeof text, "HTTP/1.1 %s\r\nContent-Length: 21\r\n\r\n%20lu\n",
                          status, number);
    return send(client, text, (size_t)length, MSG_NOSIGNAL) == length;
}

APART static bool handle(int client, const char *request)
{
    if (strncmp(request, "GET /sort ", strlen("GET /sort ")) == 0)
        return respond(client, "200 OK", find_median());
    if (strncmp(request, "GET /served ", strlen("GET /served ")) == 0)
        return respond(client, "200 OK", served);
    return respond(client, "404 Not Found", 0);
}

APART static bool receive(int client, char *request, size_t room)
{
    size_t length = 0;
    do {
        ssize_t count = read(client, request + length, room - length - 1);
        if (count <= 0)
            return false;
        request[length += (size_t)count] = '\0';
    } while (!strstr(request, "\r\n\r\n"));
    return true;
}

static void *converse(void *argument)
{
    int client = (int)(intptr_t)argument;
    char request[4096];
    while (receive(client, request, sizeof request) && handle(client, request))
        continue;
    close(client);
    return NULL;
}

int main(int argc, char **argv)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port =
                                      htons(argc > 1 ? (uint16_t)strtol(argv[1], NULL, 10) : 0),
                                  .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t length = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(listener, (struct sockaddr *)&address, length) != 0 ||
        listen(listener, SOMAXCONN) != 0 ||
        getsockname(listener, (struct sockaddr *)&address, &length) != 0) {
        perror("server");
        return 1;
    }
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);
    for (;;) {
        pthread_t thread;
        int client = accept(listener, NULL, NULL);
        if (client >= 0 && pthread_create(&thread, NULL, converse, (void *)(intptr_t)client) == 0)
            pthread_detach(thread);
        else if (client >= 0)
            close(client);
    }
}
