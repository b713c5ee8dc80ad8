/* Boost's fibers: one resumes another, one is destroyed half-way, and one moves between threads. */
#include <boost/context/fiber.hpp>
#include <cstdio>
#include <thread>

#include "witness.h"

using boost::context::fiber;

extern "C" {

TRACED void pause_here(const call *caller, fiber &other)
{
    CALLED(caller);
    other = std::move(other).resume();
    RETURNED();
}

TRACED void work(fiber &back, int depth)
{
    CALLED(nullptr);
    volatile char room[20000];
    for (room[0] = 0; depth > room[0]; depth--)
        pause_here(&self, back);
    RETURNED();
}

TRACED void drive(const call *caller, fiber &target, int times)
{
    CALLED(caller);
    while (times-- > 0 && target)
        pause_here(&self, target);
    RETURNED();
}

TRACED void manage(fiber &back, fiber &other)
{
    CALLED(nullptr);
    while (other) {
        drive(&self, other, 2);
        pause_here(&self, back);
    }
    RETURNED();
}
}

static fiber worker(int depth)
{
    return fiber([depth](fiber &&back) {
        work(back, depth);
        return std::move(back);
    });
}

int main()
{
    CALLED(nullptr);
    fiber first = worker(50), unfinished = worker(9), moving = worker(3000);
    fiber manager([&](fiber &&back) {
        manage(back, first);
        return std::move(back);
    });
    drive(&self, manager, 1000);
    drive(&self, unfinished, 4);
    unfinished = {};
    while (moving) {
        drive(&self, moving, 100);
        std::thread([&] { drive(nullptr, moving, 100); }).join();
    }
    puts("done");
    RETURNED();
}
