"""Settings, read from `LEASEWISE_*` environment variables. `docs/operation.md` describes them."""

from typing import Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

METRICS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
"""With several workers, this variable names the folder in which they pool their counts."""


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
    log_level: Literal["debug", "info", "warning", "error"] = "info"
