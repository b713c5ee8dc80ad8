name(foldt).
title('Program monitoring as a fold over the execution trace').
version('@VERSION@').
