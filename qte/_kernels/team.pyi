from typing import final

@final
class Team: ...
