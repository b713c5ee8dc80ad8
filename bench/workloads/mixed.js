// A bit of everything that an interpreter does: calls, objects, strings, sorting, JSON, regular
// expressions and exceptions, which Duktape raises with longjmp. The host defines `rounds`.
var seed = 1;

function random() {
    seed = (seed * 16807) % 2147483647;
    return seed;
}

function fib(n) {
    return n < 2 ? n : fib(n - 1) + fib(n - 2);
}

function records(count) {
    var list = [];
    for (var i = 0; i < count; i++)
        list.push({id: i, name: 'item-' + random() % 1000, tags: [i % 3, i % 5], price: random() % 997});
    return JSON.parse(JSON.stringify(list)).sort(function (a, b) {
        return a.price - b.price || a.id - b.id;
    });
}

function words(list) {
    var text = list.map(function (item) { return item.name.toUpperCase(); }).join(' ');
    var seen = {};
    text.replace(/[A-Z]+-(\d+)/g, function (all, digits) { seen[digits] = true; return all; });
    return Object.keys(seen).length;
}

function errors(count) {
    var caught = 0;
    for (var i = 0; i < count; i++) {
        try {
            JSON.parse(i % 2 ? '{"open": [1, 2' : '[1, 2]');
        } catch (error) {
            caught++;
        }
    }
    return caught;
}

var checksum = 0;
for (var round = 0; round < rounds; round++)
    checksum += fib(18) + words(records(400)) + errors(100);
print(checksum);
