/* Each of its 131,072 calls has a stack of its own. */
static void right(int depth);

static void left(int depth)
{
    if (depth > 0) {
        left(depth - 1);
        right(depth - 1);
    }
}

static void right(int depth)
{
    if (depth > 0) {
        right(depth - 1);
        left(depth - 1);
    }
}

int main(void)
{
    left(16);
    return 0;
}
