"""Settings, read from `LEASEWISE_*` environment variables. `docs/operation.md` describes them."""

from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Annotated, Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

METRICS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
"""With several workers, this variable names the folder in which they pool their counts."""

PAUSED_NOTICE = "Paused: the clock stands still, and no webhook is delivered."

PATH_PREFIX = r"^(/[A-Za-z0-9_~-][A-Za-z0-9_~.-]{0,99}){0,10}/?$"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="LEASEWISE_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///leasewise.db", repr=False)
    admin_key: SecretStr | None = None
    pool_size: int = Field(10, ge=1)
    database_timeout_s: float = Field(3, gt=0)
    cache_mb: int = Field(128, ge=0)
    rate_limit: float = Field(2_000, ge=0)
    rate_burst: int = Field(20_000, ge=1)
    backtest_limit_s: float = Field(120, gt=0)
    paused: bool = False
    root_path: str = Field("", pattern=PATH_PREFIX)
    webhook_networks: Annotated[tuple[IPv4Network | IPv6Network, ...], NoDecode] = ()
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("webhook_networks", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        if isinstance(value, str):
            return tuple(ip_network(part.strip()) for part in value.split(",") if part.strip())
        return value
