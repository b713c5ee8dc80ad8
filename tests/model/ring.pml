/* The protocol of one ring: ringbuf/writer.c against ringbuf/reader.c and consumer/live/live.c.
 *
 * Either side may be killed between any two steps. The consumer may also detach, or refuse an event
 * and halt the program. SPIN checks that
 *   - records are folded once each and in order, and all that were written unless the consumer left;
 *   - the program passes a guard (--sync-at) only when all before it is accepted, or nobody listens;
 *   - nobody sleeps for ever.
 *
 * The real sleeps all have a timeout, which would hide a lost wake-up. Here a timeout fires only
 * where the design relies on it. Memory is sequentially consistent, and there are no signal handlers:
 * tests/unit/test_ring.c has those, and runs under ThreadSanitizer.
 *
 * Each WITHOUT_ macro leaves out a step, and must make the check fail. */

#define RECORDS 11
#define GUARDED 10 /* the record before which the program waits for the monitors */
#define SLOTS 2
#define CHUNKS 3
#define FREE 0

#ifdef WITHOUT_SPARE_CHUNK
#define FULL CHUNKS
#else
#define FULL (CHUNKS - 1)
#endif

/* The shared memory. */
byte stage[SLOTS], chunks[CHUNKS * SLOTS];
byte cursor, lap, published, released;
bit blocked, asleep, request, detached;

/* The kernel: the liveness locks, and who waits on a futex. */
bit producer_dead, consumer_dead, producer_sleeps, consumer_sleeps;

/* For the assertions alone. */
byte written, folded;

#ifdef WITHOUT_LIVENESS
#define has_consumer (!detached)
#else
#define has_consumer (!detached && !consumer_dead)
#endif
#define has_room (lap - released != FULL)
#define ready (published != taken || request)

inline wake_consumer()
{
    if
    :: atomic { asleep -> asleep = 0 }; consumer_sleeps = 0
    :: else
    fi
}

inline producer_sleep(word)
{
    atomic { producer_sleeps = word; (!producer_sleeps || !has_consumer) -> producer_sleeps = 0 }
}

inline wait_for_room()
{
    do
    :: has_consumer && !has_room ->
        blocked = 1;
#ifndef WITHOUT_WAKING_CONSUMER
        wake_consumer();
#endif
        if
#ifndef WITHOUT_SECOND_LOOK_FOR_ROOM
        :: has_room
        :: else -> producer_sleep(blocked)
#else
        :: producer_sleep(blocked)
#endif
        fi
    :: else -> break
    od
}

inline wipe()
{
    for (slot : 0 .. SLOTS - 1) { stage[slot] = FREE }
}

inline publish()
{
    for (slot : 0 .. SLOTS - 1) { chunks[lap % CHUNKS * SLOTS + slot] = stage[slot] }
#ifdef WITHOUT_PUBLISHING_FIRST
    wipe();
    published = lap + 1;
#else
    published = lap + 1;
    wipe();
#endif
    if
    :: cursor = 0; lap++
    :: lap++; cursor = 0 /* ringbuf/rseq.c */
    fi
}

inline ask()
{
    request = 1;
    wake_consumer();
    do
    :: request && has_consumer -> producer_sleep(request)
    :: else -> break
    od
}

proctype producer()
{
    byte slot;
    {
        do
        :: written < RECORDS && has_consumer ->
            if
            :: cursor == SLOTS ->
                wait_for_room();
                if
                :: has_consumer -> publish()
                :: else -> break
                fi
            :: else
            fi;
            if
            :: written + 1 == GUARDED -> ask(); assert(folded == written || detached || consumer_dead)
            :: else
            fi;
            atomic { slot = cursor; cursor++ };
            atomic { written++; stage[slot] = written; slot = 0 }
        :: else -> break
        od;
        producer_dead = 1
    } unless { producer_dead }
}

/* A collect may fail. The program is then killed, or let go. */
inline fold(record)
{
    assert(record == folded + 1);
    if
    :: folded++
    :: producer_dead = 1; goto leave
    :: goto leave
    fi
}

inline take()
{
    first = taken % CHUNKS * SLOTS;
    taken++;
    released = taken;
#ifndef WITHOUT_WAKING_PRODUCER
    if
    :: published - taken <= CHUNKS / 2 ->
        if
        :: atomic { blocked -> blocked = 0 }; producer_sleeps = 0
        :: else
        fi
    :: else
    fi;
#endif
    for (slot : peeked .. SLOTS - 1) { fold(chunks[first + slot]) }
    peeked = 0
}

inline peek()
{
    count = 0;
    if
#ifndef WITHOUT_LOOKING_AT_LAP
    :: lap != taken
#endif
    :: else ->
        limit = cursor;
        do
        :: atomic { peeked + count < limit && stage[peeked + count] != FREE ->
                copy[count] = stage[peeked + count]; count++ }
        :: else -> break
        od;
#ifndef WITHOUT_SECOND_LOOK_AT_QUEUE
        count = (published != taken -> 0 : count)
#endif
    fi;
    for (slot : 1 .. count) { fold(copy[slot - 1]) }
    peeked = peeked + count
}

/* A timeout finds the records that woke nobody, and that the producer has ended. */
inline consumer_sleep()
{
    asleep = 1;
    if
#ifndef WITHOUT_SECOND_LOOK_FOR_WORK
    :: ready
#endif
    :: else ->
        atomic { consumer_sleeps = asleep; (!consumer_sleeps || !producer_sleeps || producer_dead) ->
                 consumer_sleeps = 0 }
    fi;
    asleep = 0
}

proctype consumer()
{
    byte taken, peeked, slot, first, count, limit, copy[SLOTS];
    bit asked, ended;
    {
        do
        ::  d_step { slot = 0; first = 0; count = 0; limit = 0; copy[0] = 0; copy[1] = 0 };
            asked = request;
            ended = producer_dead;
            if
            :: published != taken -> take()
            :: else ->
                if
#ifndef WITHOUT_READING_THE_STAGE
                :: peek()
                :: !asked && !ended
#else
                :: true
#endif
                fi;
#ifdef WITHOUT_ASKING_FIRST
                ended = producer_dead;
#endif
                if
                :: count > 0 || published != taken
                :: else ->
                    if
                    :: ended -> assert(folded == written); break
                    :: !ended && asked -> request = 0; producer_sleeps = 0
                    :: else -> consumer_sleep()
                    fi
                fi
            fi
        od;
leave:  detached = 1
    } unless { consumer_dead }
}

init
{
    atomic { run producer(); run consumer() };
    if
    :: producer_dead = 1
    :: consumer_dead = 1
    :: true
    fi
}
